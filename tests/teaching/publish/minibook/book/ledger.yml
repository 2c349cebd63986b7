paper:
  name: A paper
  items:
    Fig 1: Heads
    Fig 2: Earthquakes
    Table 1: Symbols
  schematic:
    Table 1: [intro, "listed in the introduction"]
