# For .gitlab-ci.yml. Set the variable AHBCERT_URL to the git URL of ahbcert, with @ and a commit.
default:
  image: python:3.11
  before_script:
    - pip install . "git+$AHBCERT_URL"

conformance-shards:
  stage: test
  parallel: 3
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
