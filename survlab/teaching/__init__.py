"""What a teacher runs: building the exercises, making working copies and grading."""
