# The test network's orderer. Its ports come from ORDERER_* variables.
General:
  ListenAddress: 127.0.0.1
  ListenPort: 7050
  LocalMSPID: OrdererMSP
  LocalMSPDir: crypto/ordererOrganizations/example.com/orderers/orderer.example.com/msp
  TLS:
    Enabled: true
    PrivateKey: &key crypto/ordererOrganizations/example.com/orderers/orderer.example.com/tls/server.key
    Certificate: &certificate crypto/ordererOrganizations/example.com/orderers/orderer.example.com/tls/server.crt
    RootCAs: &roots [crypto/ordererOrganizations/example.com/orderers/orderer.example.com/tls/ca.crt]
Admin:
  ListenAddress: 127.0.0.1:7057
  TLS: {Enabled: true, PrivateKey: *key, Certificate: *certificate, ClientAuthRequired: true, ClientRootCAs: *roots}
ChannelParticipation: {Enabled: true, MaxRequestBodySize: 1 MB}
FileLedger: {Location: data/orderer}
Consensus: {WALDir: data/orderer/wal, SnapDir: data/orderer/snapshot}
Operations: {ListenAddress: "127.0.0.1:0"}
Metrics: {Provider: disabled}
