"""Steps that undo what happened to a wave on its way: absorption, and spreading in 2-D."""
