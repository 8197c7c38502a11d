name: CI

on:
  push:
    branches: [main]
  pull_request:
  workflow_dispatch:
    inputs:
      publish:
        description: Publish the book on GitHub Pages
        type: choice
        options: [not at all, without solutions, with solutions]

permissions:
  contents: read

jobs:
  check:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: constraints.txt
      - run: sudo apt-get update --quiet=2 && sudo apt-get install --quiet=2 bubblewrap
      - run: .ci/run
      - name: Build the copy to publish
        if: startsWith(inputs.publish, 'with')
        env:
          OPTION: ${{ inputs.publish == 'without solutions' && '--no-solutions' || '' }}
        run: .venv/bin/stochsim book --out _build/site --cache _build/.jupyter_cache $OPTION
      - if: startsWith(inputs.publish, 'with')
        uses: actions/upload-pages-artifact@v5
        with:
          path: _build/site

  publish:
    if: startsWith(inputs.publish, 'with')
    needs: check
    runs-on: ubuntu-latest
    permissions:
      pages: write
      id-token: write
    environment:
      name: github-pages
      url: ${{ steps.pages.outputs.page_url }}
    steps:
      - id: pages
        uses: actions/deploy-pages@v5
