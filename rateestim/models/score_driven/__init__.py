"""The score-driven model: heavy tails, two scales, a moving anchor and calendar effects."""
