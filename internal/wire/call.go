package wire

// A Call is one invocation of a chaincode function.
type Call struct {
	Function string   `json:"function"`
	Args     []string `json:"args,omitempty"`
	Private  []byte   `json:"private,omitempty"`  // transient data, which stays out of the block
	Endorser string   `json:"endorser,omitempty"` // if set, the one organisation whose peer Endorse or Evaluate asks
}

// With returns the call with transient data.
func (c Call) With(private []byte) Call {
	c.Private = private
	return c
}

// An Answer is what one peer said.
type Answer struct {
	Peer   string
	Result []byte
	Err    error
}
