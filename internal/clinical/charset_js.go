package clinical

import "syscall/js"

// decodeCharset takes a WHATWG label. It uses the browser's tables, which would add a tenth to the page's size.
func decodeCharset(raw []byte, label string) (decoded string, known bool) {
	defer func() { known = recover() == nil }() // which is how syscall/js passes on an unknown label
	array := js.Global().Get("Uint8Array").New(len(raw))
	js.CopyBytesToJS(array, raw)
	return js.Global().Get("TextDecoder").New(label).Call("decode", array).String(), true
}
