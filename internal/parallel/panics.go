package parallel

import (
	"errors"
	"fmt"
	"runtime"
	"runtime/debug"
)

// A workerPanic carries a panic to the goroutine that waits for the work. In any other it would end the process.
type workerPanic struct{ text string }

func (p workerPanic) Error() string { return p.text }

func catch(work func() error) (err error) {
	defer func() {
		switch cause := recover().(type) {
		case nil:
		case runtime.Error: // its message does not say where
			err = workerPanic{fmt.Sprintf("%v\n%s", cause, debug.Stack())}
		default:
			err = workerPanic{fmt.Sprint(cause)}
		}
	}()
	return work()
}

// rethrow returns any error but one from a panic.
func rethrow(err error) error {
	if errors.As(err, new(workerPanic)) {
		panic(err)
	}
	return err
}
