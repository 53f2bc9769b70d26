<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <body name="drawer">
        <joint type="slide" axis="0 -1 0" range="0 0.08" frictionloss="5" damping="15"
               solreflimit="0.004 1" solimplimit="0.99 0.99 0.001"
               solreffriction="0.004 1" solimpfriction="0.99 0.99 0.001"/>
        <geom type="box" size="0.08 0.1 0.03" pos="0 0.12 0" mass="1.5"/>
      </body>
    </body>
    <body name="tool"/>
  </worldbody>
</mujoco>
