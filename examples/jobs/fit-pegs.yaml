# Fetch two pegs from a feeder, one after the other, and fit each into a hole.
#
# It runs as it is in the simulation's peg scene. There the gripper is only a signal that comes back
# as an input, the peg never leaves the tool, and one hole stands for a fixture that is swapped.
# docs/jobs.md explains every field. Units are SI, and each field's name ends in its unit.
format_version: 1
description: Fit two pegs, and discard one that will not go in.

# Tighter than the cell's limits, for every step. max_duration_s bounds the whole run.
limits: {max_force_n: 80, max_duration_s: 240}

steps:
  # A move is stiff and straight, and fails as "jammed" if it meets 10 N (guard_force_n).
  - name: lift clear
    move: {by_m: [0, 0, 0.03], frame: base}

  # ---- The first peg. `&name` marks a value that is used again below as `*name`.
  - name: go to feeder 1
    move: &to_feeder
      to:
        position_m: [0.5, 0.12, 0.25]
        orientation: &pointing_down {x: 1, y: 0, z: 0, w: 0}
      speed_m_per_s: 0.1

  # Output 0 closes the gripper, and input 0 says that it has closed.
  - {name: grip 1, set_signal: {index: 0, value: true}}
  - {name: gripped 1, await_signal: {index: 0, value: true}, timeout_s: 2}

  # The tool touches nothing here, so whatever the sensor reads is the peg's weight or drift.
  - {name: tare 1, tare: {}}

  # 2 mm off the middle of the hole, as a real fixture would be: the insertion has to find it.
  - name: go to hole 1
    move: &to_hole
      to: {position_m: [0.502, 0, 0.23], orientation: *pointing_down}
      speed_m_per_s: 0.1

  - name: insert 1
    # Written in place. A learned primitive in the server's store would be `stored: its-name`.
    primitive: &insert
      frame: tool
      translation: {direction: [0, 0, 1], compliant_axes: [[1, 0, 0], [0, 1, 0]]}
      center_in_tool_m: [0, 0, 0.12]  # the peg's tip
      speed_m_per_s: 0.03
      force_cap_n: 15
      # A seat and a jam are both a stall under load. Only the travel tells them apart.
      goal:
        all_of:
          - force: {min_n: 10}
          - travel: {min_m: 0.067, axis: [0, 0, 1]}
        hold_s: 0.1
      jam:
        all_of:
          - force: {min_n: 10}
          - still: {within_m: 5e-4}
        hold_s: 0.5  # longer than the goal's, so that a seat is never taken for a jam
      timeout_s: 10
    on_jammed:
      retrace: true  # back out the way it went in, after every jam
      retries: 2
      recovery: discard  # after the third jam
      then: continue  # the other peg is still fitted, but the job's outcome is "jammed"
      continue_at: go to feeder 2
    # A time-out or an exceeded limit has no reaction here, so it ends the job with the arm holding.

  # The peg stays pressed home while the gripper opens.
  - {name: release 1, set_signal: {index: 0, value: false}}
  - {name: released 1, await_signal: {index: 0, value: false}, timeout_s: 2}
  - name: withdraw 1
    move: &withdraw {by_m: [0, 0, 0.08], frame: base, speed_m_per_s: 0.1}

  # ---- The second peg.
  - {name: go to feeder 2, move: *to_feeder}
  - {name: grip 2, set_signal: {index: 0, value: true}}
  - {name: gripped 2, await_signal: {index: 0, value: true}, timeout_s: 2}
  - {name: go to hole 2, move: *to_hole}
  - name: insert 2
    primitive: *insert
    speed_m_per_s: 0.02  # a step can change a primitive's speed, caps and conditions
    on_jammed: {retrace: true, retries: 2, recovery: discard}  # with no `then`, the job fails
  - {name: release 2, set_signal: {index: 0, value: false}}
  - {name: released 2, await_signal: {index: 0, value: false}, timeout_s: 2}
  - {name: withdraw 2, move: *withdraw}

recoveries:
  - name: discard
    steps:
      - name: go to bin
        move:
          to: {position_m: [0.5, -0.12, 0.25], orientation: *pointing_down}
          speed_m_per_s: 0.1
      - {name: drop, set_signal: {index: 0, value: false}}
      - {name: let it fall, wait: {duration_s: 0.5}}
