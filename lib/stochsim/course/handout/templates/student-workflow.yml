name: Grade

on: [push, workflow_dispatch]

permissions:
  contents: read

jobs:
  grade:
    runs-on: ubuntu-latest
    timeout-minutes: 60
    steps:
      - uses: actions/checkout@v7
        with:
          persist-credentials: false
      - uses: actions/setup-python@v7
        with:
          python-version: "3.11"
          cache: pip
          cache-dependency-path: .course/constraints.txt
      - name: Install the course
        run: pip install -r .course/requirements.txt
      - name: Grade
        # A new seed for each push: an answer that is right passes under all of them.
        run: |
          stochsim grade exercises --out grades --student me --seed "$GITHUB_RUN_NUMBER"
          cat grades/summary.md >> "$GITHUB_STEP_SUMMARY"
      - uses: actions/upload-artifact@v7
        with:
          name: feedback
          path: grades
      - name: Run the test cells
        # This fails until every notebook of exercises/ is solved.
        run: STOCHSIM_SEED="$GITHUB_RUN_NUMBER" pytest --nbval-lax --quiet --tb=no exercises
