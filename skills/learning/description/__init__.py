"""From what the demonstrations share to a step: an insertion, a slide or a path."""
