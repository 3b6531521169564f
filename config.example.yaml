# Copy to ~/.claude/channels/el/config.yaml ($EL_HOME/config.yaml). Every key is optional, and these are the defaults.
# docs/configuration.md lists them all. Secrets go in .env, never here.

server:
  port: 9443
  debounce_ms: 30000 # how long a pull request's comments gather
  ci_debounce_ms: 5000 # how long a commit's failures gather
  main_branches: [main, master]

webhooks:
  allowed_repos: [] # such as [acme/app, "acme-labs/*"]; empty is all
  allowed_authors: [] # logins whose branches count as yours

routing:
  catch_all: true # a session outside any repository takes what no other does

delivery:
  max_pushes_per_minute: 12

hooks:
  deploy:
    verify: standard
    secret_env: DEPLOY_SECRET
    template: "Deploy {status}: {release.version}"
    when:
      status: [failed, succeeded]

watches:
  - kind: context
