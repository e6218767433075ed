"""Which fits today's records call for, and what each of them may see."""
