format: jb-book
root: intro
parts:
  - caption: Chapters
    numbered: true
    chapters:
      - file: coins
      - file: book/quakes
  - caption: Reference
    chapters:
      - file: ledger
