version: "2"

run:
  timeout: 20m
  allow-parallel-runners: true
  # Every build tag of the tests, so that none escapes the linter. mk/nolinkname.mk adds a run for its tag.
  build-tags: [netns, vm, install, limits, soak, powercut, compat, ns3, tshark]

linters:
  default: standard
  enable:
    - asciicheck
    - bidichk
    - bodyclose
    - copyloopvar
    - depguard
    - durationcheck
    - errname
    - errorlint
    - exhaustive
    - forbidigo
    - gocheckcompilerdirectives
    - gocognit
    - gocritic
    - godox
    - gosec
    - intrange
    - makezero
    - misspell
    - modernize
    - nilerr
    - nolintlint
    - nosprintfhostport
    - predeclared
    - reassign
    - revive
    - unconvert
    - unparam
    - usestdlibvars
    - usetesting
    - wastedassign

  settings:
    depguard:
      rules:
        core:
          list-mode: lax
          files:
            - "**/internal/{trust,wire,merkle,estimator,ratelimit,link,forward,route,sender,session,resolve,group,survey,node}/**"
            - "**/internal/base/{mono,fair,tally,ippkt,framehash,smallsort}/**"
            - "!$test"
          allow:
            - net/netip
            - castor/internal/base/mono
            - castor/internal/base/fair
            - castor/internal/base/tally
            - castor/internal/base/ippkt
            - castor/internal/base/framehash
            - castor/internal/base/smallsort
            - castor/internal/trust
            - castor/internal/wire
            - castor/internal/merkle
            - castor/internal/estimator
            - castor/internal/ratelimit
            - castor/internal/link
            - castor/internal/forward
            - castor/internal/route
            - castor/internal/sender
            - castor/internal/session
            - castor/internal/resolve
            - castor/internal/group
            - castor/internal/survey
            - castor/internal/node
          deny:
            - { pkg: castor/, desc: imports point from the shell to the core only }
            - { pkg: os, desc: the core does no I/O }
            - { pkg: net, desc: the core does no I/O }
            - { pkg: log, desc: the core reports events to its caller }
            - { pkg: syscall, desc: the core does no I/O }
            - { pkg: golang.org/x/sys/unix, desc: the core does no I/O }
            - { pkg: sync, desc: the core runs on its caller's goroutine }
            - { pkg: crypto/rand, desc: randomness is passed in }
        castord:
          list-mode: lax
          files:
            - "**/cmd/castord/**"
            - "**/internal/**"
            - "!**/internal/{lab,sim}/**"
            - "!$test"
          deny:
            - { pkg: castor/internal/lab, desc: castord links nothing of the lab }
            - { pkg: castor/internal/sim, desc: castord links nothing of the simulator }
    errcheck:
      exclude-functions: [fmt.Fprint, fmt.Fprintf, fmt.Fprintln]
    exhaustive:
      default-signifies-exhaustive: true
    forbidigo:
      analyze-types: true
      forbid:
        - pattern: ^time\.(Now|Since|Until|Sleep|After|AfterFunc|Tick|NewTimer|NewTicker)$
          msg: the core is told the time and returns its next deadline
        - pattern: ^rand\.(Int|Uint|Float|Norm|Exp|Perm|Shuffle|Read|Seed|N$)
          pkg: ^math/rand
          msg: randomness is passed in
    gocognit:
      min-complexity: 30
    gosec:
      excludes:
        - G104 # errcheck's job
        - G115 # wire formats narrow integers on purpose
        - G204 # the lab and the tests exist to run programs
        - G304 # file names come from the operator
        - G404 # seeded generators make runs repeatable; keys come from crypto/rand
        - G702 # as G204
        - G703 # as G304
    nolintlint:
      require-explanation: true
      require-specific: true

  exclusions:
    presets: [std-error-handling]
    rules:
      - linters: [forbidigo]
        path-except: ^internal/(base/(mono|fair|tally|ippkt|framehash)|trust|wire|merkle|estimator|ratelimit|link|forward|route|sender|session|resolve|group|survey|node)/
      - linters: [gosec]
        path: _test\.go$

formatters:
  enable: [gofumpt, goimports]
  settings:
    gofumpt:
      module-path: castor
    goimports:
      local-prefixes: [castor]

issues:
  max-issues-per-linter: 0
  max-same-issues: 0
