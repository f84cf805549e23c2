// Package lists has what package slices lacks.
package lists

import (
	"cmp"
	"slices"
)

// Map returns f of each item.
func Map[In, Out any](items []In, f func(In) Out) []Out {
	out := make([]Out, len(items))
	for i, item := range items {
		out[i] = f(item)
	}
	return out
}

// TryMap is Map for a function that can fail. It stops at the first error.
func TryMap[In, Out any](items []In, f func(In) (Out, error)) ([]Out, error) {
	out := make([]Out, len(items))
	for i, item := range items {
		var err error
		if out[i], err = f(item); err != nil {
			return nil, err
		}
	}
	return out, nil
}

// Distinct returns the first of each item, in their order.
func Distinct[T comparable](items []T) (distinct []T) {
	seen := map[T]bool{}
	for _, item := range items {
		if !seen[item] {
			seen[item] = true
			distinct = append(distinct, item)
		}
	}
	return distinct
}

// SortedBy returns the items in the order of their keys, each of which it works out once. Equals keep their order.
func SortedBy[T any, Key cmp.Ordered](items []T, keyOf func(T) Key) []T {
	keys, places := Map(items, keyOf), make([]int, len(items))
	for at := range places {
		places[at] = at
	}
	slices.SortFunc(places, func(a, b int) int { return cmp.Or(cmp.Compare(keys[a], keys[b]), a-b) })
	return Map(places, func(at int) T { return items[at] })
}

// Set returns the items as a set.
func Set[T comparable](items []T) map[T]bool {
	set := make(map[T]bool, len(items))
	for _, item := range items {
		set[item] = true
	}
	return set
}

// FilledColumns drops the columns of a table that have nothing below their heading.
func FilledColumns[Cell any](rows [][]Cell, isFilled func(Cell) bool) [][]Cell {
	for column := len(rows[0]) - 1; column >= 0; column-- {
		if !slices.ContainsFunc(rows[1:], func(row []Cell) bool { return isFilled(row[column]) }) {
			rows = Map(rows, func(row []Cell) []Cell { return slices.Delete(row, column, column+1) })
		}
	}
	return rows
}
