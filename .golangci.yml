version: "2"
linters:
  default: standard
  enable: [bodyclose, copyloopvar, errorlint, gocritic, misspell, nolintlint, revive, unconvert, unparam, usestdlibvars, wastedassign]
  settings:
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
