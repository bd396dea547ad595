# The datasets that the config can name without an entry of their own.
#
# DS1 to DS5 are other people's data, so they are downloaded and never committed. The alignments
# come from TreeBASE. The credible sets come from the MrBayes golden runs of Whidden and Matsen
# (2015). Both are taken from the repository of Fourment et al., at a fixed commit.
# DS6 to DS9 are further benchmarks of the field, downloaded likewise, each from its own `address`.
# They come without a credible set, so the workflow makes their reference.
# `sites` and `taxa` serve only to size jobs.

address: https://raw.githubusercontent.com/4ment/marginal-experiments/41124a1fbeed566cd7abc3dc474ea908a5ee8b28/data/

downloaded:
  DS1:
    citation: Hedges, Moberg and Maxson (1990), TreeBASE study S362
    size: {taxa: 27, sites: 1949, trees: 42}
    alignment:
      file: DS1.nex
      sha256: 42e35f5a8f1b3a3c6e5c4c1decd3ccc65371df14235e2ddb9652ebed65d4698f
    reference:
      file: JC_no_gamma_credible_set_ds1
      sha256: 75cad266a254f9533252f88af99ff5833c8ff2c5527e246b2844faf0e53cfd98
  DS2:
    citation: Garey, Near, Nonnemacher and Nadler (1996), TreeBASE study S415
    size: {taxa: 29, sites: 2520, trees: 5}
    alignment:
      file: DS2.nex
      sha256: 83f83eabf93b8d7c9523702679a2c4a881d0569372c0a28bd85c1e0ba9222956
    reference:
      file: JC_no_gamma_credible_set_ds2
      sha256: d59cafe77c1591f7dc8e6a0a7e6941bf410d20be30300f2cfe6d24c81235ac3a
  DS3:
    citation: Yang and Yoder (2003), Systematic Biology 52(5)
    size: {taxa: 36, sites: 1812, trees: 16}
    alignment:
      file: DS3.nex
      sha256: 33fe97bc958c8c8094dbcffb8a9e29af9b85bc04ae0ab65a33894b8ea318e481
    reference:
      file: JC_no_gamma_credible_set_ds3
      sha256: 084dcf492f7b02f3f11e9dec3486533e9842720b2d48d246e668bafd6e130a90
  DS4:
    citation: Henk, Weir and Blackwell (2003), TreeBASE study S965
    size: {taxa: 41, sites: 1137, trees: 212}
    alignment:
      file: DS4.nex
      sha256: 25cbc7530ba0e3da0a1b48eb0cffbe38215c0da9347b75b3732ba164a0051421
    reference:
      file: JC_no_gamma_credible_set_ds4
      sha256: 268d8f992c5b75dfeb7b8eb271f606dcff566bb9067d3aa21e62d3695982a71a
  DS5:
    citation: Lakner et al. (2008), TreeBASE study S1915
    size: {taxa: 50, sites: 378, trees: 1000}
    alignment:
      file: DS5.nex
      sha256: 56bd9bc389b5aa1067a614c7aa3d1e9c109fac898c5787d0ae912f39d5eda188
    reference:
      file: JC_no_gamma_credible_set_ds5
      sha256: 03b581c16553e15b59f966a092495fd3c5954d03af4c18f074f479f6504a86d0
  DS6:
    citation: as distributed in the repository zcrabbit/vbpi-gnn
    address: https://raw.githubusercontent.com/zcrabbit/vbpi-gnn/963045d9568019eeace0d115d41321b51e18d4ce/data/hohna_datasets_fasta/
    size: {taxa: 50, sites: 1133}
    alignment:
      file: DS6.fasta
      sha256: 8b2a81f2afeb75bf080138f1b84686d60324566aceb17481be166a9ddb83f8a7
  DS7:
    citation: as distributed in the repository zcrabbit/vbpi-gnn
    address: https://raw.githubusercontent.com/zcrabbit/vbpi-gnn/963045d9568019eeace0d115d41321b51e18d4ce/data/hohna_datasets_fasta/
    size: {taxa: 59, sites: 1824}
    alignment:
      file: DS7.fasta
      sha256: 850543d82d7abdd526f8ed3d1ccfb83681da3d1ed70081a60aa72778fc7245af
  DS8:
    citation: as distributed in the repository zcrabbit/vbpi-gnn
    address: https://raw.githubusercontent.com/zcrabbit/vbpi-gnn/963045d9568019eeace0d115d41321b51e18d4ce/data/hohna_datasets_fasta/
    size: {taxa: 64, sites: 1008}
    alignment:
      file: DS8.fasta
      sha256: 3afab4667b3328fce9edb1fcc9e4b001d6a8886fef16088ee39a42267d74a0d9
  DS9:
    citation: as distributed in the repository tyuxie/ARTree
    address: https://raw.githubusercontent.com/tyuxie/ARTree/eec38aaba0948c442fc316e3f75521e37785e200/data/hohna_datasets_fasta/
    size: {taxa: 67, sites: 955}
    alignment:
      file: DS9.fasta
      sha256: fc871a9bd2ad496d24ae8df3c7c982ac5e00fcc1f69776aef10042f90137646d

# Simulated by `make example-data`: data/example/NAME.fasta and NAME.credible_set.tsv.
bundled:
  sim10: {taxa: 10, sites: 300}
  sim14: {taxa: 14, sites: 350}
