# Picks a part of 2 kg from a tray, inserts it, lets go and retreats. See docs/tutorial.md.
# Both poses are the tool's, with its z axis pointing down, so -z is above them.
format_version: 1
poses: [part, hole]
steps:
  - name: above the part
    move:
      relative_to: part
      to: &above {position_m: [0, 0, -0.02], orientation: {a: 0, b: 0, c: 0}}
      speed_m_per_s: 0.15
  - name: tare
    tare: {}
  - name: to the part
    move: {relative_to: part}
  - name: grip
    set_signal: {name: gripper}
  - name: feel the part
    await_signal: {name: part_held}
    timeout_s: 0.5
    on_timed_out: {recovery: no part}
  - name: take its weight
    payload: {mass_kg: 2, center_in_tool_m: [0, 0, 0.1]}
  - name: lift
    move: {relative_to: part, to: *above}
    abort: &lost {signal: {name: part_held, value: false}}
  - name: carry
    move: {relative_to: hole, speed_m_per_s: 0.15}
    abort: *lost
  - name: insert
    stored: insert
    on_failure: {retrace: true, retries: 2}
  - name: set it down
    payload: {mass_kg: 0}
  - name: let go
    set_signal: {name: gripper, value: false}
  - name: feel it go
    await_signal: {name: gripper_closed, value: false}
  - name: retreat
    move: {by_m: [0, 0, -0.04]}
recoveries:
  - name: no part
    steps:
      - set_signal: {name: gripper, value: false}
      - await_signal: {name: gripper_closed, value: false}
      - move: {relative_to: part, to: *above}
