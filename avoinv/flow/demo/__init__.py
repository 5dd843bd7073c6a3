"""The demo: a synthetic line, its flow and its score."""
