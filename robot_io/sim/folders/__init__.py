"""Scenes that are folders of data: `scene.toml` and `scene.xml`. See docs/simulation.md."""
