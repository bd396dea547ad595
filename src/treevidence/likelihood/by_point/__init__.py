"""The likelihood of one fixed tree at many points, with a point in each lane of a vector."""
