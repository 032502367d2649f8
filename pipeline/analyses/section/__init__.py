"""The judgement of a cross-section: stability, the next lift and unloading."""
