# To publish, choose "GitHub Actions" as the source under Settings > Pages.
name: Test, build and deploy

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:

permissions:
  contents: read

jobs:
  build:
    runs-on: ubuntu-latest
    timeout-minutes: 90
    env:
      ETASBOOK_DATA: ${{ github.workspace }}/_build/data
      ETASBOOK_REPOSITORY: ${{ github.server_url }}/${{ github.repository }}
    steps:
      - uses: actions/checkout@v4
      - uses: actions/setup-python@v5
        with:
          python-version: "3.11"
      - uses: actions/cache@v4
        with:
          path: _build/data
          key: data-${{ hashFiles('etasbook/catalogs/data/sources.csv') }}
      - name: Fetch the papers' datasets
        run: |
          make install
          .venv/bin/etasbook data --to "$ETASBOOK_DATA"
      - name: Test and build
        run: bash .ci/run
      - uses: actions/upload-pages-artifact@v3
        with:
          path: _build/html

  deploy:
    if: github.ref == 'refs/heads/main' && github.event_name != 'pull_request'
    needs: build
    runs-on: ubuntu-latest
    concurrency: pages
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.deployment.outputs.page_url }}
    steps:
      - id: deployment
        uses: actions/deploy-pages@v4
