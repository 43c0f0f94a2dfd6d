"""Layer 1: immutable, validated inputs."""
