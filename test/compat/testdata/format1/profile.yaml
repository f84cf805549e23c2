channel: consortium
chaincode: maskledger
msp_id: HospitalAMSP
msp_dir: msp
peers: [{address: "127.0.0.1:7051", tls_ca: HospitalAMSP.pem, server_name: peer0}]
blobs: file://./blobs
organisations:
  HospitalAMSP: HospitalAMSP.pem
  HospitalBMSP: HospitalBMSP.pem
  InsurerMSP: InsurerMSP.pem
