// Package lists has what package slices lacks.
package lists

// Map returns f of each item.
func Map[In, Out any](items []In, f func(In) Out) []Out {
	out := make([]Out, len(items))
	for i, item := range items {
		out[i] = f(item)
	}
	return out
}
