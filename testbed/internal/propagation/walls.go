package propagation

import (
	"math"

	"airbed/mobility"
)

// A Wall is a straight one.
type Wall struct {
	A, B mobility.Point
	Loss float64
}

// Walls finds those that a line crosses, by a grid, in time that does not grow with how many there are elsewhere.
type Walls struct {
	all           []Wall
	low           mobility.Point
	side          float64
	columns, rows int
	cells         [][]int32
}

// NewWalls returns nil for none.
func NewWalls(all []Wall) *Walls {
	if len(all) == 0 {
		return nil
	}
	w, high := &Walls{all: all, low: all[0].A}, all[0].A
	for _, wall := range all {
		w.low = mobility.Point{X: min(w.low.X, wall.A.X, wall.B.X), Y: min(w.low.Y, wall.A.Y, wall.B.Y)}
		high = mobility.Point{X: max(high.X, wall.A.X, wall.B.X), Y: max(high.Y, wall.A.Y, wall.B.Y)}
	}
	// There are about as many cells as walls.
	width, height, n := high.X-w.low.X, high.Y-w.low.Y, float64(len(all))
	w.side = max(math.Sqrt(width*height/n), max(width, height)/n, 1)
	w.columns, w.rows = int(width/w.side)+1, int(height/w.side)+1
	w.cells = make([][]int32, w.columns*w.rows)
	for i, wall := range all {
		w.along(wall.A, wall.B, func(cell int) { w.cells[cell] = append(w.cells[cell], int32(i)) })
	}
	return w
}

// along visits the cells that a line touches, or nearly does.
func (w *Walls) along(a, b mobility.Point, visit func(cell int)) {
	const slack = 1e-6
	if a.X > b.X {
		a, b = b, a
	}
	x0, y0, x1, y1 := (a.X-w.low.X)/w.side, (a.Y-w.low.Y)/w.side, (b.X-w.low.X)/w.side, (b.Y-w.low.Y)/w.side
	for column := max(0, math.Floor(x0-slack)); column <= min(float64(w.columns-1), x1+slack); column++ {
		from, to := y0, y1
		if x1-x0 > slack {
			slope := (y1 - y0) / (x1 - x0)
			from, to = y0+slope*(max(x0, column-slack)-x0), y0+slope*(min(x1, column+1+slack)-x0)
		}
		for row := max(0, math.Floor(min(from, to)-slack)); row <= min(float64(w.rows-1), max(from, to)+slack); row++ {
			visit(int(column)*w.rows + int(row))
		}
	}
}

// A Sounder asks about lines, for one goroutine.
type Sounder struct {
	*Walls
	// asked has, for each wall, the number of the last line that met it.
	asked []uint32
	lines uint32
}

// Sounder returns nil for no walls.
func (w *Walls) Sounder() *Sounder {
	if w == nil {
		return nil
	}
	return &Sounder{Walls: w, asked: make([]uint32, len(w.all))}
}

// Between counts the walls that the line crosses, and sums their loss. It is the same in both directions.
func (s *Sounder) Between(a, b mobility.Point) (walls int, loss float64) {
	if b.X < a.X || b.X == a.X && b.Y < a.Y {
		a, b = b, a
	}
	s.lines++
	s.along(a, b, func(cell int) {
		for _, i := range s.cells[cell] {
			if wall := &s.all[i]; s.asked[i] != s.lines {
				if s.asked[i] = s.lines; Cross(a, b, wall.A, wall.B) {
					walls, loss = walls+1, loss+wall.Loss
				}
			}
		}
	})
	return walls, loss
}

// Cross reports whether the line from a to b crosses the wall from c to d. A corner that lies on the line
// counts as to its right, so passing through one crosses one wall. A station on a wall is on both sides of it.
func Cross(a, b, c, d mobility.Point) bool {
	return (turn(a, b, c) > 0) != (turn(a, b, d) > 0) && turn(c, d, a)*turn(c, d, b) < 0
}

// turn is above 0 if p is to the left of the line from a to b.
func turn(a, b, p mobility.Point) float64 { return (b.X-a.X)*(p.Y-a.Y) - (b.Y-a.Y)*(p.X-a.X) }
