package codec

import "google.golang.org/protobuf/encoding/protowire"

// An offline verifier links none of Fabric's packages, whose protos bring gRPC with them. So it reads its few fields by number.

// ProtoField follows a path of length-delimited protobuf fields. It returns
// nil if the message is malformed, or a field is absent or stands twice.
func ProtoField(message []byte, path ...protowire.Number) []byte {
	for _, want := range path {
		var found [][]byte
		for len(message) > 0 {
			number, kind, size := protowire.ConsumeField(message)
			if size < 0 {
				return nil
			}
			if number == want && kind == protowire.BytesType {
				_, _, tagSize := protowire.ConsumeTag(message)
				value, _ := protowire.ConsumeBytes(message[tagSize:])
				found = append(found, value)
			}
			message = message[size:]
		}
		if len(found) != 1 {
			return nil
		}
		message = found[0]
	}
	return message
}

// EndorsedResult returns what the chaincode answered, from Fabric's ProposalResponsePayload.
func EndorsedResult(response []byte) []byte {
	return ProtoField(response, 2, 3, 3) // extension → ChaincodeAction.response → Response.payload
}
