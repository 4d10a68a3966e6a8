"""Controller architectures: how a policy and the task's baseline make the controls."""
