# promtool test rules alerts_test.yml
rule_files: [alerts.yml]

tests:
  - name: IrcurCameraDown fires
    interval: 1m
    input_series:
      - {series: 'ircur_camera_up{camera="door"}', values: 1x15 0x4}
    promql_expr_test:
      - expr: count(ALERTS{alertname="IrcurCameraDown", alertstate="firing"}) or vector(0)
        eval_time: 20m
        exp_samples: [{value: 1}]

  - name: IrcurCameraDown stays quiet
    interval: 1m
    input_series:
      - {series: 'ircur_camera_up{camera="door"}', values: 1x18 0x1}
    promql_expr_test:
      - expr: count(ALERTS{alertname="IrcurCameraDown", alertstate="firing"}) or vector(0)
        eval_time: 20m
        exp_samples: [{value: 0}]

  - name: IrcurCameraTampered fires
    interval: 1m
    input_series:
      - {series: 'ircur_camera_tampered{camera="door", kind="covered"}', values: 0x15 1x4}
    promql_expr_test:
      - expr: count(ALERTS{alertname="IrcurCameraTampered", alertstate="firing"}) or vector(0)
        eval_time: 20m
        exp_samples: [{value: 1}]

  - name: IrcurCameraTampered stays quiet
    interval: 1m
    input_series:
      - {series: 'ircur_camera_tampered{camera="door", kind="covered"}', values: 0x15 1x0 0x3}
    promql_expr_test:
      - expr: count(ALERTS{alertname="IrcurCameraTampered", alertstate="firing"}) or vector(0)
        eval_time: 20m
        exp_samples: [{value: 0}]

  - name: IrcurCameraStale fires
    interval: 1m
    input_series:
      - {series: 'ircur_camera_up{camera="door"}', values: 1x20}
      - {series: 'ircur_last_frame_timestamp_seconds{camera="door"}', values: 60x20}
    promql_expr_test:
      - expr: count(ALERTS{alertname="IrcurCameraStale", alertstate="firing"}) or vector(0)
        eval_time: 20m
        exp_samples: [{value: 1}]

  - name: IrcurCameraStale stays quiet
    interval: 1m
    input_series:
      - {series: 'ircur_camera_up{camera="door"}', values: 1x20}
      - {series: 'ircur_last_frame_timestamp_seconds{camera="door"}', values: 0+60x20}
    promql_expr_test:
      - expr: count(ALERTS{alertname="IrcurCameraStale", alertstate="firing"}) or vector(0)
        eval_time: 20m
        exp_samples: [{value: 0}]

  - name: IrcurFramesDropped fires
    interval: 1m
    input_series:
      - {series: 'ircur_frames_received_total{camera="door"}', values: 0+600x20}
      - {series: 'ircur_frames_dropped_total{camera="door"}', values: 0+60x20}
    promql_expr_test:
      - expr: count(ALERTS{alertname="IrcurFramesDropped", alertstate="firing"}) or vector(0)
        eval_time: 20m
        exp_samples: [{value: 1}]

  - name: IrcurFramesDropped stays quiet
    interval: 1m
    input_series:
      - {series: 'ircur_frames_received_total{camera="door"}', values: 0+600x20}
      - {series: 'ircur_frames_dropped_total{camera="door"}', values: 0+6x20}
    promql_expr_test:
      - expr: count(ALERTS{alertname="IrcurFramesDropped", alertstate="firing"}) or vector(0)
        eval_time: 20m
        exp_samples: [{value: 0}]

  - name: IrcurHighDelay fires
    interval: 1m
    input_series:
      - {series: 'ircur_delay_seconds_bucket{camera="door", le="0.1"}', values: 0+500x20}
      - {series: 'ircur_delay_seconds_bucket{camera="door", le="1.0"}', values: 0+600x20}
      - {series: 'ircur_delay_seconds_bucket{camera="door", le="+Inf"}', values: 0+600x20}
    promql_expr_test:
      - expr: count(ALERTS{alertname="IrcurHighDelay", alertstate="firing"}) or vector(0)
        eval_time: 20m
        exp_samples: [{value: 1}]

  - name: IrcurHighDelay stays quiet
    interval: 1m
    input_series:
      - {series: 'ircur_delay_seconds_bucket{camera="door", le="0.1"}', values: 0+599x20}
      - {series: 'ircur_delay_seconds_bucket{camera="door", le="1.0"}', values: 0+600x20}
      - {series: 'ircur_delay_seconds_bucket{camera="door", le="+Inf"}', values: 0+600x20}
    promql_expr_test:
      - expr: count(ALERTS{alertname="IrcurHighDelay", alertstate="firing"}) or vector(0)
        eval_time: 20m
        exp_samples: [{value: 0}]

  - name: IrcurWorkerRestarting fires
    interval: 1m
    input_series:
      - {series: 'ircur_worker_restarts_total{camera="door"}', values: 0+1x20}
    promql_expr_test:
      - expr: count(ALERTS{alertname="IrcurWorkerRestarting", alertstate="firing"}) or vector(0)
        eval_time: 20m
        exp_samples: [{value: 1}]

  - name: IrcurWorkerRestarting stays quiet
    interval: 1m
    input_series:
      - {series: 'ircur_worker_restarts_total{camera="door"}', values: 0x10 1x9}
    promql_expr_test:
      - expr: count(ALERTS{alertname="IrcurWorkerRestarting", alertstate="firing"}) or vector(0)
        eval_time: 20m
        exp_samples: [{value: 0}]

  - name: IrcurKeepsRelearning fires
    interval: 1m
    input_series:
      - {series: 'ircur_scene_changes_total{camera="door"}', values: 0+1x20}
    promql_expr_test:
      - expr: count(ALERTS{alertname="IrcurKeepsRelearning", alertstate="firing"}) or vector(0)
        eval_time: 20m
        exp_samples: [{value: 1}]

  - name: IrcurKeepsRelearning stays quiet
    interval: 1m
    input_series:
      - {series: 'ircur_scene_changes_total{camera="door"}', values: 0x10 4x9}
    promql_expr_test:
      - expr: count(ALERTS{alertname="IrcurKeepsRelearning", alertstate="firing"}) or vector(0)
        eval_time: 20m
        exp_samples: [{value: 0}]

  - name: IrcurCheckpointsFailing fires
    interval: 1m
    input_series:
      - {series: 'ircur_checkpoint_failures_total{camera="door"}', values: 0x5 1x9 2x4}
    promql_expr_test:
      - expr: count(ALERTS{alertname="IrcurCheckpointsFailing", alertstate="firing"}) or vector(0)
        eval_time: 20m
        exp_samples: [{value: 1}]

  - name: IrcurCheckpointsFailing stays quiet
    interval: 1m
    input_series:
      - {series: 'ircur_checkpoint_failures_total{camera="door"}', values: 0x10 1x9}
    promql_expr_test:
      - expr: count(ALERTS{alertname="IrcurCheckpointsFailing", alertstate="firing"}) or vector(0)
        eval_time: 20m
        exp_samples: [{value: 0}]

  - name: IrcurShardMissing fires
    interval: 1m
    input_series:
      - {series: 'ircur_shard_index{job="ircur", instance="0"}', values: 0x20}
      - {series: 'ircur_shards{job="ircur", instance="0"}', values: 2x20}
    promql_expr_test:
      - expr: count(ALERTS{alertname="IrcurShardMissing", alertstate="firing"}) or vector(0)
        eval_time: 20m
        exp_samples: [{value: 1}]

  - name: IrcurShardMissing stays quiet
    interval: 1m
    input_series:
      - {series: 'ircur_shard_index{job="ircur", instance="0"}', values: 0x20}
      - {series: 'ircur_shards{job="ircur", instance="0"}', values: 2x20}
      - {series: 'ircur_shard_index{job="ircur", instance="1"}', values: 1x20}
      - {series: 'ircur_shards{job="ircur", instance="1"}', values: 2x20}
    promql_expr_test:
      - expr: count(ALERTS{alertname="IrcurShardMissing", alertstate="firing"}) or vector(0)
        eval_time: 20m
        exp_samples: [{value: 0}]
