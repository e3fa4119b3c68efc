# The largest fraction reached in the worst-served group.
name: maximin
