package parallel

import (
	"context"
	"fmt"
	"sync"
	"testing"
)

func TestAPanicReachesTheCaller(t *testing.T) {
	for name, run := range map[string]func(){
		"Limit": func() {
			var started sync.WaitGroup
			started.Add(4)
			_ = Limit(4, 4, func(int) error {
				started.Done()
				started.Wait() // so that each runs in a goroutine of its own
				panic("a bug")
			})
		},
		"Overlap": func() {
			_ = Overlap(t.Context(), []int{1}, func(context.Context, int) (int, error) { panic("a bug") }, func(int, int) error { return nil })
		},
	} {
		t.Run(name, func(t *testing.T) {
			defer func() {
				if cause := fmt.Sprint(recover()); cause != "a bug" {
					t.Errorf("recovered %q", cause)
				}
			}()
			run()
		})
	}
}
