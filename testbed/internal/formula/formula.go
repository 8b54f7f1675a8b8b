// Package formula reads arithmetic in x, such as log2(x)/2 + 1, for the curve that a theory gives.
package formula

import (
	"fmt"
	"maps"
	"math"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// A Func is NaN or infinite where the formula has no value.
type Func func(x float64) float64

// maxLength also bounds how deep the parser goes.
const maxLength = 1000

var (
	token     = regexp.MustCompile(`(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?|[a-zA-Z]\w*|\S`)
	functions = map[string]Func{
		"abs": math.Abs, "ceil": math.Ceil, "exp": math.Exp, "floor": math.Floor,
		"ln": math.Log, "log2": math.Log2, "log10": math.Log10, "sqrt": math.Sqrt,
	}
	operators = map[string]func(a, b float64) float64{
		"+": func(a, b float64) float64 { return a + b }, "-": func(a, b float64) float64 { return a - b },
		"*": func(a, b float64) float64 { return a * b }, "/": func(a, b float64) float64 { return a / b },
		"^": math.Pow,
	}
)

// Parse reads numbers, x, pi, + - * / ^, brackets and functions of one argument.
func Parse(text string) (Func, error) {
	if len(text) > maxLength {
		return nil, fmt.Errorf("it is longer than %d characters", maxLength)
	}
	p := parser{text: text, tokens: token.FindAllStringIndex(text, -1)}
	f := p.sum()
	if p.peek() != "" {
		p.fail("an operator, one of + - * / ^")
	}
	return f, p.err
}

// A parser keeps its first error, and has no tokens left after it.
type parser struct {
	text   string
	tokens [][]int
	err    error
}

func (p *parser) peek() string {
	if len(p.tokens) == 0 {
		return ""
	}
	return p.text[p.tokens[0][0]:p.tokens[0][1]]
}

func (p *parser) take(choices ...string) bool {
	found := slices.Contains(choices, p.peek())
	if found {
		p.tokens = p.tokens[1:]
	}
	return found
}

func (p *parser) fail(want string) {
	switch {
	case p.err != nil:
	case len(p.tokens) == 0:
		p.err = fmt.Errorf("it ends where it needs %s", want)
	default:
		p.err = fmt.Errorf("character %d: got %q, want %s", p.tokens[0][0]+1, p.peek(), want)
	}
	p.tokens = nil
}

func join(a Func, operator string, b Func) Func {
	apply := operators[operator]
	return func(x float64) float64 { return apply(a(x), b(x)) }
}

func (p *parser) chain(operand func() Func, operators ...string) Func {
	f := operand()
	for operator := p.peek(); p.take(operators...); operator = p.peek() {
		f = join(f, operator, operand())
	}
	return f
}

func (p *parser) sum() Func     { return p.chain(p.product, "+", "-") }
func (p *parser) product() Func { return p.chain(p.power, "*", "/") }

// power binds to the right, and more tightly than a sign: -2^-x is -(2^(-x)).
func (p *parser) power() Func {
	if p.take("-") {
		return join(constant(0), "-", p.power())
	}
	f := p.atom()
	if p.take("^") {
		return join(f, "^", p.power())
	}
	return f
}

func constant(value float64) Func { return func(float64) float64 { return value } }

func (p *parser) atom() Func {
	word := p.peek()
	if outer, ok := functions[word]; ok && p.take(word) {
		inner := p.bracket()
		return func(x float64) float64 { return outer(inner(x)) }
	}
	number, err := strconv.ParseFloat(word, 64)
	switch {
	case word == "(":
		return p.bracket()
	case p.take("x"):
		return func(x float64) float64 { return x }
	case p.take("pi"):
		return constant(math.Pi)
	case err == nil && word[0] <= '9' && p.take(word):
		return constant(number)
	}
	p.fail("a number, x, pi or one of " + strings.Join(slices.Sorted(maps.Keys(functions)), ", "))
	return nil
}

func (p *parser) bracket() Func {
	if !p.take("(") {
		p.fail("(")
		return nil
	}
	f := p.sum()
	if !p.take(")") {
		p.fail(")")
	}
	return f
}
