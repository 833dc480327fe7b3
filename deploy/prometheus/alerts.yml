groups:
  - name: pixelbridge
    rules:
      - alert: PixelbridgeNodeDown
        # A job of another name is known by its metrics, and stays known while this fires.
        expr: >-
          up{job="pixelbridge"} == 0
          or up == 0 and on (job) (last_over_time(pixelbridge_build_info[1h]) or ALERTS{alertname="PixelbridgeNodeDown"})
        for: 15s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} does not answer"
          action: Check its power and network cable, then its log.

      - alert: PixelbridgeOutputDown
        expr: pixelbridge_output_up == 0
        for: 10s
        labels: {severity: critical}
        annotations:
          summary: "The output of {{ $labels.strip }} is down"
          action: Read the cause at /healthz, and run pixelbridge doctor on the node.

      - alert: PixelbridgeStripDark
        # Any reason but those that are asked for; a dead output has its own alert. `dimmed` comes and goes with a show's
        # frames, and the end of a fade has it too. So it counts when it recurs in a minute in which the strip was never lit.
        expr: >-
          pixelbridge_strip_dark{reason!="output_down", reason!="dimmed",
            reason!~"no_source|signal_lost|scheduled|waiting_for_master|console_black|fixture|look|sequence|switched_off|master|test_pattern"}
          or count_over_time(pixelbridge_strip_dark{reason="dimmed"}[1m]) > 1
          and ignoring (reason) pixelbridge_strip_dark{reason=~"dimmed|console_black|fixture|look|sequence"}
          and ignoring (reason) sum without (reason) (count_over_time(pixelbridge_strip_dark[1m]))
            == count_over_time(pixelbridge_output_up[1m])
        for: 30s
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.strip }} on {{ $labels.instance }} should be lit, and is dark: {{ $labels.reason }}"
          action: The node's page has the cause, and the mend.

      - alert: PixelbridgeSourceLost
        # Only a strip that had a source lately, so that a rig at rest is quiet; and not one that a sequence or a look has.
        expr: >-
          pixelbridge_source_active == 0 and max_over_time(pixelbridge_source_active[15m]) == 1
          unless pixelbridge_sequence_playing + pixelbridge_look_active > 0
        for: 10s
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.strip }} has lost its console"
          action: Check the console's output and the switch. pixelbridge monitor shows what still arrives.

      - alert: PixelbridgeDroppingFrames
        # A clock that is set slower than the wire supersedes frames on purpose. A dead output has its own alert.
        expr: >-
          sum by (instance, strip) (
            rate(pixelbridge_frames_dropped_total{reason=~"incomplete|overload"}[1m])
            or rate(pixelbridge_frames_dropped_total{reason="superseded"}[1m])
            unless on (instance, strip) pixelbridge_frame_interval_seconds >= pixelbridge_frame_budget_seconds
          ) / sum by (instance, strip) (rate(pixelbridge_frames_received_total[1m])) > 0.05
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.strip }} drops over 5 % of its frames"
          action: >-
            If the page shows no loss and no overload, the console is faster than the wire. Lower its frame rate
            to what pixelbridge check prints, or split the strip.

      - alert: PixelbridgeHighLatency
        # A frame may wait for a slow clock's next tick, and a bucket ends up to 2.5 times past that.
        expr: >-
          histogram_quantile(0.99, sum by (instance, strip, le) (rate(pixelbridge_frame_latency_seconds_bucket[1m])))
          > on (instance, strip) 0.05 + 2.5 * pixelbridge_frame_interval_seconds
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "Frames wait over 50 ms for {{ $labels.strip }}"
          action: Look for a busy or throttled CPU, or a long frame_wait_ms.

      - alert: PixelbridgeSocketOverflow
        expr: increase(pixelbridge_packets_dropped_total{reason="socket_overflow"}[1m]) > 0
        labels: {severity: warning}
        annotations:
          summary: "The kernel drops {{ $labels.protocol }} packets"
          action: Raise net.core.rmem_max as the log says and restart, or send this node fewer universes.

      - alert: PixelbridgePacketLoss
        # Of the packets that are for a strip, as only those can be seen to be lost.
        expr: >-
          rate(pixelbridge_packets_lost_total[1m]) / (
            rate(pixelbridge_packets_lost_total[1m]) + rate(pixelbridge_packets_received_total[1m])
            - sum without (reason) (rate(pixelbridge_packets_dropped_total{reason!~"low_priority|socket_overflow"}[1m]))
          ) > 0.005
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} loses over 0.5 % of its {{ $labels.protocol }} packets"
          action: pixelbridge monitor names the sender and the likely cause. Prefer a cable to Wi-Fi.

      - alert: PixelbridgeMachineTooSlow
        expr: pixelbridge_load_ratio > 0.7
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "Frames take over 70 % of the time on {{ $labels.instance }}"
          action: Lower the console's frame rate, send this node fewer universes, or use a faster machine.

      - alert: PixelbridgeOverrideLeftOn
        expr: >-
          max by (instance) (pixelbridge_master_blackout or pixelbridge_test_active) == 1
          or max by (instance) (pixelbridge_master_level_ratio) == 0
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "A blackout or a test pattern has had {{ $labels.instance }} for 10 minutes"
          action: Open its page. End the blackout, raise the master, or release the test.

      - alert: PixelbridgeSequenceFailed
        expr: pixelbridge_sequence_failed == 1
        for: 30s
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot play a sequence"
          action: The page's Play tab has the cause. Upload the sequence again.

      - alert: PixelbridgeRestarting
        expr: resets(pixelbridge_uptime_seconds[10m]) >= 3
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} has restarted three times in 10 minutes"
          action: Read its log from before a restart, and check its power supply.

      - alert: PixelbridgeConfigRefused
        expr: pixelbridge_fault_active{kind="config_refused"} == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} refuses its config file, and runs the last config that ran"
          action: The page has the error. Mend the file, and reload.

      - alert: PixelbridgeCannotListen
        expr: pixelbridge_fault_active{kind="cannot_listen"} == 1
        for: 1m
        labels: {severity: critical}
        annotations:
          summary: "{{ $labels.instance }} cannot listen for its console"
          action: The page has the cause. Check inputs.bind against the node's addresses.

      - alert: PixelbridgeNotSaved
        expr: pixelbridge_fault_active{kind=~"not_saved|store_damaged|restore_unfinished"} == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} may have lost, or cannot save, its looks, its master or its password"
          action: The page has the cause. See that its disk has room, and is not read-only.

      - alert: PixelbridgeClockNotSet
        expr: pixelbridge_fault_active{kind="clock_not_set"} == 1
        for: 10m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} runs its schedule by a clock that is not synchronised"
          action: Let it reach a time server. timedatectl shows what it has.

      - alert: PixelbridgeSequenceMissing
        expr: pixelbridge_fault_active{kind="sequence_missing"} == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} lacks a sequence of its schedule, or of its MultiSync master"
          action: The page names it. Upload it.

      - alert: PixelbridgeNoMusic
        expr: pixelbridge_fault_active{kind=~"music_missing|music_failed"} == 1
        for: 1m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} plays a song without its music"
          action: The page has the cause. Upload the file, or check the sound card.

      - alert: PixelbridgeBrokerDown
        expr: pixelbridge_fault_active{kind="broker_down"} == 1
        for: 5m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} cannot reach its MQTT broker, so Home Assistant cannot reach it"
          action: The page has the cause. Check the broker, and the user name and password.

      - alert: PixelbridgeUnderVoltage
        expr: pixelbridge_fault_active{kind="under_voltage"} == 1
        labels: {severity: warning}
        annotations:
          summary: "The supply of {{ $labels.instance }} has dipped too low"
          action: Give the Pi a stronger supply and a short cable, and do not feed the strips through it.

      - alert: PixelbridgeTooHot
        expr: pixelbridge_fault_active{kind="too_hot"} == 1
        for: 2m
        labels: {severity: warning}
        annotations:
          summary: "{{ $labels.instance }} is at 80 °C or more, and slows itself down"
          action: Give it air, shade or a heat sink.
