"""All the animals of each unit, from its bags and whatever shows their changes."""
