package propagation

import (
	"errors"
	"fmt"
	"slices"

	"airbed/mobility"
)

// maxCorners bounds one outline, whose sides are compared pairwise.
const maxCorners = 5000

// Outline returns the walls along some points. If they are closed they are a polygon, which may end with its first point again.
func Outline(points []mobility.Point, closed bool, loss float64) (walls []Wall, err error) {
	points = slices.Compact(slices.Clone(points))
	if n := len(points); closed && n > 1 && points[0] == points[n-1] {
		points = points[:n-1]
	}
	switch {
	case closed && len(points) < 3:
		return nil, fmt.Errorf("a polygon needs at least 3 different corners, and this has %d", len(points))
	case len(points) < 2:
		return nil, errors.New("a wall needs at least 2 different points")
	case len(points) > maxCorners:
		return nil, fmt.Errorf("it has %d corners; the limit is %d", len(points), maxCorners)
	case closed && !slices.ContainsFunc(points, func(p mobility.Point) bool { return turn(points[0], points[1], p) != 0 }):
		return nil, errors.New("the polygon has no area, since its corners lie on one line")
	case closed:
		points = append(points, points[0])
	}
	for i := range len(points) - 1 {
		wall := Wall{points[i], points[i+1], loss}
		for j, earlier := range walls {
			if closed && turn(wall.A, wall.B, earlier.A)*turn(wall.A, wall.B, earlier.B) < 0 && turn(earlier.A, earlier.B, wall.A)*turn(earlier.A, earlier.B, wall.B) < 0 {
				return nil, fmt.Errorf("the polygon crosses itself, in its sides %d and %d; list the corners in order around it", j+1, i+1)
			}
		}
		walls = append(walls, wall)
	}
	return walls, nil
}
