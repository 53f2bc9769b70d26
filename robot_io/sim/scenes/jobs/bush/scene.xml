<mujoco>
  <compiler angle="radian"/>
  <worldbody>
    <body name="fixture">
      <geom type="cylinder" size="0.006 0.009" pos="0 0 -0.009"/>
      <geom type="box" size="0.06 0.06 0.01" pos="0 0 -0.028"/>
      <geom name="obstacle" type="box" size="0.015 0.015 0.00375" pos="0 0 -0.01925"/>
    </body>
    <body name="tool">
      <frame name="part">
        <replicate count="8" euler="0 0 0.785398163">
          <geom type="box" size="0.0024625 0.00456 0.012" pos="0.0085375 0 0.098"/>
        </replicate>
      </frame>
      <geom name="fingers" type="box" size="0.01 0.01 0.01" pos="0 0 0.076"/>
    </body>
  </worldbody>
</mujoco>
