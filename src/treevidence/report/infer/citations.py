"""The works that a methods paragraph may cite."""

from treevidence._version import __version__

OF_MATRIX = {
    "Blosum62": "Henikoff and Henikoff 1992",
    "cpREV": "Adachi et al. 2000",
    "Dayhoff": "Dayhoff et al. 1978",
    "JTT": "Jones et al. 1992",
    "LG": "Le and Gascuel 2008",
    "mtART": "Abascal et al. 2007",
    "mtMAM": "Yang et al. 1998",
    "mtREV": "Adachi and Hasegawa 1996",
    "mtZOA": "Rota-Stabelli et al. 2009",
    "rtREV": "Dimmic et al. 2002",
    "VT": "Müller and Vingron 2000",
    "WAG": "Whelan and Goldman 2001",
}
_WORKS = {
    "Abascal et al. 2007": "Abascal F, Posada D, Zardoya R (2007). MtArt: a new model of amino "
    "acid replacement for Arthropoda. Molecular Biology and Evolution 24: 1-5.",
    "Aberer et al. 2013": "Aberer AJ, Krompass D, Stamatakis A (2013). Pruning rogue taxa improves "
    "phylogenetic accuracy: an efficient algorithm and webservice. Systematic Biology 62: 162-166.",
    "Adachi and Hasegawa 1996": "Adachi J, Hasegawa M (1996). Model of amino acid substitution in "
    "proteins encoded by mitochondrial DNA. Journal of Molecular Evolution 42: 459-468.",
    "Adachi et al. 2000": "Adachi J, Waddell PJ, Martin W, Hasegawa M (2000). Plastid genome "
    "phylogeny and a model of amino acid substitution for proteins encoded by chloroplast DNA. "
    "Journal of Molecular Evolution 50: 348-358.",
    "Dayhoff et al. 1978": "Dayhoff MO, Schwartz RM, Orcutt BC (1978). A model of evolutionary "
    "change in proteins. Atlas of Protein Sequence and Structure 5, supplement 3: 345-352.",
    "Dimmic et al. 2002": "Dimmic MW, Rest JS, Mindell DP, Goldstein RA (2002). rtREV: an amino "
    "acid substitution matrix for inference of retrovirus and reverse transcriptase phylogeny. "
    "Journal of Molecular Evolution 55: 65-73.",
    "Felsenstein 1992": "Felsenstein J (1992). Phylogenies from restriction sites: a "
    "maximum-likelihood approach. Evolution 46: 159-173.",
    "Fourment et al. 2020": "Fourment M, Magee AF, Whidden C, Bilge A, Matsen FA, Minin VN (2020). "
    "19 dubious ways to compute the marginal likelihood of a phylogenetic tree topology. "
    "Systematic Biology 69: 209-220.",
    "Henikoff and Henikoff 1992": "Henikoff S, Henikoff JG (1992). Amino acid substitution "
    "matrices from protein blocks. Proceedings of the National Academy of Sciences 89: "
    "10915-10919.",
    "Huelsenbeck et al. 2004": "Huelsenbeck JP, Larget B, Alfaro ME (2004). Bayesian phylogenetic "
    "model selection using reversible jump Markov chain Monte Carlo. Molecular Biology and "
    "Evolution 21: 1123-1133.",
    "Jones et al. 1992": "Jones DT, Taylor WR, Thornton JM (1992). The rapid generation of "
    "mutation data matrices from protein sequences. Computer Applications in the Biosciences 8: "
    "275-282.",
    "Le and Gascuel 2008": "Le SQ, Gascuel O (2008). An improved general amino acid replacement "
    "matrix. Molecular Biology and Evolution 25: 1307-1320.",
    "Lewis 2001": "Lewis PO (2001). A likelihood approach to estimating phylogeny from discrete "
    "morphological character data. Systematic Biology 50: 913-925.",
    "Meng and Wong 1996": "Meng X-L, Wong WH (1996). Simulating ratios of normalizing constants "
    "via a simple identity: a theoretical exploration. Statistica Sinica 6: 831-860.",
    "Müller and Vingron 2000": "Müller T, Vingron M (2000). Modeling amino acid replacement. "
    "Journal of Computational Biology 7: 761-776.",
    "Rannala et al. 2012": "Rannala B, Zhu T, Yang Z (2012). Tail paradox, partial "
    "identifiability, and influential priors in Bayesian branch length inference. Molecular "
    "Biology and Evolution 29: 325-335.",
    "Ronquist et al. 2012": "Ronquist F, Teslenko M, van der Mark P, Ayres DL, Darling A, Höhna S, "
    "Larget B, Liu L, Suchard MA, Huelsenbeck JP (2012). MrBayes 3.2: efficient Bayesian "
    "phylogenetic inference and model choice across a large model space. Systematic Biology 61: "
    "539-542.",
    "Rota-Stabelli et al. 2009": "Rota-Stabelli O, Yang Z, Telford MJ (2009). MtZoa: a general "
    "mitochondrial amino acid substitutions model for animal evolutionary studies. Molecular "
    "Phylogenetics and Evolution 52: 268-272.",
    "Whelan and Goldman 2001": "Whelan S, Goldman N (2001). A general empirical model of protein "
    "evolution derived from multiple protein families using a maximum-likelihood approach. "
    "Molecular Biology and Evolution 18: 691-699.",
    "Yang 1994": "Yang Z (1994). Maximum likelihood phylogenetic estimation from DNA sequences "
    "with variable rates over sites: approximate methods. Journal of Molecular Evolution 39: "
    "306-314.",
    "Yang et al. 1998": "Yang Z, Nielsen R, Hasegawa M (1998). Models of amino acid substitution "
    "and applications to mitochondrial protein evolution. Molecular Biology and Evolution 15: "
    "1600-1611.",
}


def works_cited(paragraph: str) -> list[str]:
    software = (
        f"The treevidence developers. treevidence {__version__}: marginal likelihoods and "
        "posterior probabilities of phylogenetic tree topologies. Software."
    )
    return [software, *(work for key, work in _WORKS.items() if key in paragraph)]
