# Fails a pull request that makes your node worse. Copy this file to .github/workflows/, and set the
# four values under env.
name: Airbed regression

on: pull_request

permissions:
  contents: read

env:
  # Airbed's source, as a folder or submodule of this repository. To take it from another instead, set the
  # variables AIRBED_REPOSITORY (OWNER/NAME) and AIRBED_REF, and for a private one the secret AIRBED_TOKEN.
  AIRBED_PATH: third_party/airbed
  # Runs in the base and in the head, and must leave the node binary at "$OUT".
  BUILD: go build -o "$OUT" ./cmd/node
  # A shipped scenario, or a file in the head. Both binaries get the same one.
  SCENARIO: quickstart
  # How much worse a metric may get, beyond its noise. Rates have tolerances of their own.
  TOLERANCE: 10%

jobs:
  compare:
    runs-on: ubuntu-24.04
    timeout-minutes: 60
    defaults:
      run:
        shell: bash
    steps:
      - name: Check out the base
        uses: actions/checkout@v5
        with:
          ref: ${{ github.event.pull_request.base.sha }}
          path: base
          submodules: true
          persist-credentials: false

      # By default this is the head merged into the base, so only the pull request's own changes count.
      - name: Check out the head
        uses: actions/checkout@v5
        with:
          path: head
          submodules: true
          persist-credentials: false

      # Beside both, where a go.mod finds it with: replace airbed => ../airbed
      - name: Check out Airbed
        if: vars.AIRBED_REPOSITORY != ''
        uses: actions/checkout@v5
        with:
          repository: ${{ vars.AIRBED_REPOSITORY }}
          ref: ${{ vars.AIRBED_REF }}
          token: ${{ secrets.AIRBED_TOKEN || github.token }}
          path: airbed
          persist-credentials: false

      - name: Or take Airbed from the head
        if: vars.AIRBED_REPOSITORY == ''
        run: |
          if [ ! -d "head/$AIRBED_PATH/testbed/cmd/airbed" ]; then
            echo "::error::Airbed is not in $AIRBED_PATH; set AIRBED_PATH, or the variable AIRBED_REPOSITORY"
            exit 1
          fi
          ln -s "head/$AIRBED_PATH" airbed

      - uses: actions/setup-go@v6
        with:
          go-version: stable
          cache-dependency-path: airbed/go.sum

      - name: Build Airbed and both nodes
        env:
          CGO_ENABLED: "0"
        run: |
          go -C airbed build -o "$GITHUB_WORKSPACE/bin/" ./testbed/cmd/airbed
          for side in base head; do
            (cd "$side" && OUT="$GITHUB_WORKSPACE/bin/$side-node" bash -euo pipefail -c "$BUILD")
          done

      # Ubuntu 24.04 blocks user namespaces (kernel.apparmor_restrict_unprivileged_userns), so the sweeps
      # need sudo, and the whole path, since sudo has a PATH of its own.
      # Exit code 1 means that runs failed. The verdict says whether they failed in the base too.
      - name: Sweep both nodes
        working-directory: head
        run: |
          mkdir "$GITHUB_WORKSPACE/reports"
          for side in base head; do
            sudo "$GITHUB_WORKSPACE/bin/airbed" sweep "$SCENARIO" --engine lockstep \
              --node-binary "$GITHUB_WORKSPACE/bin/$side-node" --set sweep.seed=1..10 \
              --out "$GITHUB_WORKSPACE/reports/$side" || [ $? = 1 ]
          done

      - name: Compare
        run: |
          verdict=0
          bin/airbed compare reports/base reports/head --tolerance "$TOLERANCE" 2>&1 | tee reports/verdict.txt || verdict=$?
          { echo '```'; cat reports/verdict.txt; echo '```'; } >>"$GITHUB_STEP_SUMMARY"
          exit "$verdict"

      - name: Keep the reports
        if: ${{ !cancelled() }}
        uses: actions/upload-artifact@v4
        with:
          name: airbed-reports
          path: reports
