# See docs/releasing.md.
version: 2
project_name: mayfly

before:
  hooks:
    - sh packaging/extras.sh

builds:
  - &build
    id: portable
    goos: [linux, windows]
    goarch: [amd64, arm64]
    env: [CGO_ENABLED=0]
    flags: [-trimpath]
    ldflags: ["-s -w -X main.version={{ .Version }}"]
    mod_timestamp: "{{ .CommitTimestamp }}"

  # The Keychain backend exists only with cgo, which needs Apple's SDK. Elsewhere
  # a snapshot leaves macOS out, and a release fails.
  - <<: *build
    id: macos
    goos: [darwin]
    env: [CGO_ENABLED=1]
    skip: '{{ and .IsSnapshot (ne .Runtime.Goos "darwin") }}'
    hooks:
      post:
        - sh -c 'go version -m "{{ .Path }}" | grep -q go-keychain || { echo "this build has no Keychain"; exit 1; }'

archives:
  - formats: [tar.gz]
    format_overrides:
      - goos: windows
        formats: [zip]
    files:
      - LICENSE
      - README.md
      - CONTRIBUTING.md
      - docs
      - src: packaging/out/*
        dst: .

checksum:
  name_template: checksums.txt

release:
  draft: true
  prerelease: auto
