groups:
  - name: ircur
    rules:
      - alert: IrcurCameraDown
        expr: ircur_camera_up == 0
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.camera }} is down"
          action: The page and the log give the reason. Check the camera's power, address and password with `ircur check`.

      - alert: IrcurCameraStale
        expr: (time() - ircur_last_frame_timestamp_seconds > 120) and (ircur_camera_up == 1)
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.camera }} counts as up, but its last frame is old"
          action: Lower the camera's timeout_seconds, and check that the daemon's clock agrees with Prometheus's.

      - alert: IrcurCameraTampered
        expr: ircur_camera_tampered == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.camera }} is {{ $labels.kind }}"
          action: The page shows its old view beside the present one. Clear, clean or turn the camera, or accept the new view there.

      - alert: IrcurFramesDropped
        expr: rate(ircur_frames_dropped_total[5m]) / rate(ircur_frames_received_total[5m]) > 0.05
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.camera }} drops {{ $value | humanizePercentage }} of its frames"
          action: The CPU is short. Set max_fps, use the camera's smaller stream, or add a shard.

      - alert: IrcurHighDelay
        expr: histogram_quantile(0.99, rate(ircur_delay_seconds_bucket[5m])) > 0.25
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "Masks of {{ $labels.camera }} leave up to {{ $value | humanizeDuration }} late"
          action: Look for CPU throttling and other load. Close viewers, lower max_size, or add a shard.

      - alert: IrcurWorkerRestarting
        expr: increase(ircur_worker_restarts_total[15m]) >= 3
        labels: {severity: critical}
        annotations:
          summary: "The worker of {{ $labels.camera }} restarts again and again"
          action: Read the log for the cause, and the kernel's for a lack of memory. Try the source with `ircur run`.

      - alert: IrcurKeepsRelearning
        expr: increase(ircur_scene_changes_total[15m]) >= 10
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.camera }} keeps relearning its scene"
          action: Fasten the camera, set ptz if it patrols, fix its day and night mode, or ignore a screen or lamp in view.

      - alert: IrcurCheckpointsFailing
        expr: increase(ircur_checkpoint_failures_total[30m]) >= 2
        labels: {severity: warning}
        annotations:
          summary: "Checkpoints of {{ $labels.camera }} fail"
          action: Free space in state_dir, or make it writable. Masks go on, but a restart would have to learn anew.

      - alert: IrcurShardMissing
        expr: >-
          count by (job) (count_values by (job) ("index", ircur_shard_index)) < max by (job) (ircur_shards)
          or absent(ircur_shards)
        for: 3m
        labels: {severity: critical}
        annotations:
          summary: A daemon is missing, and nothing watches its cameras
          action: Start the missing pod or service. `ircur check --offline --shards N` lists its cameras.
