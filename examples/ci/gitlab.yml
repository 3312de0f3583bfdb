# For .gitlab-ci.yml. Set the variable AHBCERT_URL to the git URL of ahbcert, with @ and a commit.
variables:
  AHBCERT_CACHE_DIR: $CI_PROJECT_DIR/.ahbcert-cache

default:
  image: python:3.11
  before_script:
    - pip install . "git+$AHBCERT_URL"

conformance-shards:
  stage: test
  parallel: 3
  # It keeps the generated cases for the next pipeline.
  cache:
    key: ahbcert-$CI_NODE_INDEX
    paths: [.ahbcert-cache]
    when: always
  script:
    - ahbcert certify --adapter python:my_system:receive --view receiver --baseline ahbcert-baseline.txt
      --shard "$CI_NODE_INDEX/$CI_NODE_TOTAL" --out "shards/$CI_NODE_INDEX"
  # The merged run decides.
  allow_failure:
    exit_codes: [1, 3]
  artifacts:
    when: always
    paths: [shards]

conformance:
  stage: test
  needs: [conformance-shards]
  script:
    - ahbcert merge shards --baseline ahbcert-baseline.txt --out ahbcert-run
  artifacts:
    when: always
    paths: [ahbcert-run]
    reports:
      junit: ahbcert-run/junit.xml
