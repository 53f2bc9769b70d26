# Push the peg into the hole below it. It names no pose, so it runs as it is both in the simulation
# and on the emulated arm.
format_version: 1
description: Seat the peg from its start.
steps:
  - name: insert
    primitive:
      translation: {direction: [0, 0, 1], compliant_axes: [[1, 0, 0], [0, 1, 0]]}
      center_in_tool_m: [0, 0, 0.12]  # the peg's tip
      goal:
        all_of:
          - force: {min_n: 10}
          - travel: {min_m: 0.045, axis: [0, 0, 1]}
          - still: {within_m: 5e-4}
      timeout_s: 20
