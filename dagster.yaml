# Dagster's settings. Sounder copies them to <study>/store/dagster/, where the run history is kept,
# and adds the storage: SQLite there, or PostgreSQL if study.toml has cluster.postgres_url.

telemetry:
  enabled: false

nux:
  enabled: false

# A study's lock lets one run write at a time. A limit on all runs would let one that was killed,
# and so never ended, hold up the yearly refit.
run_coordinator:
  module: dagster.core.run_coordinator
  class: QueuedRunCoordinator
  config:
    max_concurrent_runs: -1
    dequeue_interval_seconds: 2
    tag_concurrency_limits:
      - key: dagster/backfill
        value:
          applyLimitPerUniqueValue: true
        limit: 1

# Progress goes to the event log. Capturing stdout too would start two processes for each run.
compute_logs:
  module: dagster.core.storage.noop_compute_log_manager
  class: NoOpComputeLogManager

python_logs:
  python_log_level: INFO
  managed_python_loggers: [assets, models, pipelines]

retention:
  sensor:
    purge_after_days:
      skipped: 1
