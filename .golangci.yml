version: "2"
linters:
  default: standard
  enable: [bodyclose, copyloopvar, depguard, errorlint, gocritic, misspell, nolintlint, revive, unconvert, unparam, usestdlibvars, wastedassign]
  settings:
    # The table of layers in docs/architecture.md: each rule denies what stands above its files.
    depguard:
      rules:
        product:
          files: ["$all", "!**/test/**", "!$test"]
          deny:
            - pkg: github.com/maskledger/maskledger/test/
        sdk:
          files: ["**/client/**", "!$test"]
          deny:
            - pkg: github.com/maskledger/maskledger/cmd/
            - pkg: github.com/prometheus
        face:
          files: ["**/client/*.go", "**/client/internal/**", "!$test"]
          deny:
            - pkg: github.com/maskledger/maskledger/client/fabric
            - pkg: github.com/maskledger/maskledger/client/relay
            - pkg: github.com/maskledger/maskledger/client/blobstore
            - pkg: github.com/maskledger/maskledger/client/keyfile
            - pkg: github.com/maskledger/maskledger/client/ledgertest
            - pkg: github.com/maskledger/maskledger/chaincode
            - pkg: github.com/hyperledger
        jobs:
          files: ["**/client/internal/**", "!**/client/internal/contacts/**", "!**/client/internal/post/**", "!**/client/internal/rules/**", "!$test"]
          deny:
            - pkg: github.com/maskledger/maskledger/client$
            - pkg: github.com/maskledger/maskledger/client/internal/contacts
            - pkg: github.com/maskledger/maskledger/client/internal/storing
            - pkg: github.com/maskledger/maskledger/client/internal/consent
            - pkg: github.com/maskledger/maskledger/client/internal/rotation
            - pkg: github.com/maskledger/maskledger/client/internal/auditing
            - pkg: github.com/maskledger/maskledger/client/internal/stewarding
        calls:
          files: ["**/client/internal/calls/*.go", "**/client/internal/sealed/*.go", "**/client/internal/bundle/*.go", "**/client/internal/progress/*.go", "!$test"]
          deny:
            - pkg: github.com/maskledger/maskledger/client/internal/owned
            - pkg: github.com/maskledger/maskledger/client/internal/linking
            - pkg: github.com/maskledger/maskledger/client/internal/ciphertexts
        chaincode:
          files: ["**/chaincode/**", "!$test"]
          deny:
            - pkg: github.com/maskledger/maskledger/cmd/
            - pkg: github.com/maskledger/maskledger/client
        rules:
          files: ["**/chaincode/internal/**", "!$test"]
          deny:
            - pkg: github.com/maskledger/maskledger/chaincode/internal/rotation
            - pkg: github.com/maskledger/maskledger/chaincode/internal/consent
        ground:
          files: ["**/pkg/**", "**/internal/**", "!**/cmd/**", "!**/client/**", "!**/chaincode/**", "!$test"]
          deny:
            - pkg: github.com/maskledger/maskledger/cmd/
            - pkg: github.com/maskledger/maskledger/client
            - pkg: github.com/maskledger/maskledger/chaincode
        ledger:
          files: ["**/pkg/ledger/**", "**/pkg/crypto/**", "**/internal/wire/**", "!$test"]
          deny:
            - pkg: github.com/maskledger/maskledger/pkg/audit
        crypto:
          files: ["**/pkg/crypto/**", "**/internal/codec/**", "**/internal/parallel/**", "!$test"]
          deny:
            - pkg: github.com/maskledger/maskledger/pkg/ledger
            - pkg: github.com/maskledger/maskledger/internal/wire
    misspell:
      locale: UK
      mode: restricted # comments only: Fabric's own names are American
  exclusions:
    rules:
      # Closing what was only read, or is being thrown away, has nothing to report.
      - {linters: [errcheck], source: "^\\s*defer .*(Close|os\\.Remove)\\("}
formatters:
  enable: [gofmt]
issues:
  max-issues-per-linter: 0
  max-same-issues: 0
