package main

import "syscall/js"

// A browserCache is the client.Cache of script/shelf.js.
type browserCache struct{}

func (browserCache) Load(name string) ([]byte, error) {
	note := await(js.Global().Get("shelf").Call("load", name))
	if note.IsNull() {
		return nil, nil
	}
	content := make([]byte, note.Length())
	js.CopyBytesToGo(content, note)
	return content, nil
}

func (browserCache) Save(name string, content []byte) error {
	note := js.Null()
	if content != nil {
		note = js.Global().Get("Uint8Array").New(len(content))
		js.CopyBytesToJS(note, content)
	}
	await(js.Global().Get("shelf").Call("save", name, note))
	return nil
}

// await takes a promise that never rejects.
func await(promise js.Value) js.Value {
	resolved := make(chan js.Value, 1)
	then := js.FuncOf(func(_ js.Value, args []js.Value) any {
		resolved <- args[0]
		return nil
	})
	defer then.Release()
	promise.Call("then", then)
	return <-resolved
}
