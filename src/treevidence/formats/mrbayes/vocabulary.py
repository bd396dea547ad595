"""The commands of MrBayes and PAUP*. Both accept any abbreviation that fits only one."""

# ruff: noqa: SIM905  (the lists read best as running text)
MRBAYES = frozenset(
    """about acknowledgments begin calibrate charset charstat citations comparetree constraint
    ctype databreaks delete deroot dimensions disclaimer end endblock exclude execute format help
    include link log lset manual matrix mcmc mcmcp outgroup pairs partition plot propset props
    prset quit report restore reweight root set showbeagle showmatrix showmcmctrees showmodel
    showmoves showparams showtree showusertrees speciespartition ss ssp startvals sump sumss sumt
    taxastat taxlabels taxset translate tree unlink usertree version""".split()
)
PAUP = frozenset(
    """agree alltrees ancstates assume automodel autopartition bandb basefreqs begin bootstrap cd
    charpartition charset cleartrees condense constraints contree cstatus ctype defaults delete
    deroottrees describetrees dscores dset edit eliminate end endblock exclude execute export
    exset factory filter fstatus gammaplot generatetrees gettrees help hompart hsearch include
    ingroup jackknife lake leave link loadconstr log lscores lset matrixrep mprsets nj options
    outgroup pairdiff permute pscores pset puzzle quit randtrees reconstruct restore revfilter
    reweight roottrees saveassum savedist savetrees set showanc showconstr showdist showmatrix
    showtrees sorttrees stardecomp svdquartets taxpartition taxset time title tonexus treedist
    treeinfo treewts tstatus typeset undelete upgma usertype weights wts wtset""".split()
)
# After one of these, the data that the file was written for have been analysed.
ANALYSES = frozenset(
    """mcmc ss alltrees automodel autopartition bandb bootstrap dscores hompart hsearch jackknife
    lscores nj permute pscores puzzle stardecomp svdquartets upgma quit leave""".split()
)
SWITCHES = {"exclude": False, "include": True, "delete": False, "restore": True, "undelete": True}
WEIGHTINGS = frozenset({"weights", "wts", "wtset", "reweight"})
SELECTIONS = frozenset({*SWITCHES, "eliminate", "exset"})
CHANGES = frozenset({*SELECTIONS, *WEIGHTINGS, "assume", "execute"})
DEFINITIONS = frozenset({"charset", "taxset", "partition", "charpartition"})
MODELS = frozenset({"lset", "prset"})
TYPINGS = frozenset({"ctype", "typeset", "assume", "options"})  # these may order characters


def full_name(word: str, block: str) -> str:
    """The command that a word stands for in a block, or "" if there is not exactly one."""
    word = word.lower()
    if word in MRBAYES or word in PAUP:
        return word
    fitting = [name for name in (MRBAYES if block == "mrbayes" else PAUP) if name.startswith(word)]
    return fitting[0] if len(fitting) == 1 else ""


def resembles_a_change(word: str) -> bool:
    """Whether it could be a command that changes the data, cut too short or misspelt."""
    from difflib import get_close_matches

    word = word.lower()
    return any(name.startswith(word) for name in CHANGES) or bool(
        get_close_matches(word, CHANGES, n=1, cutoff=0.8)
    )


# The options of MrBayes's commands, which may be abbreviated likewise.
CLOCK_PRIORS = frozenset(
    """bmvarpr calwaitpr clockratepr clockvarpr cppmultdevpr cppratepr extinctionpr fossilizationpr
    generatepr growthpr ibrvarpr igrvarpr mixedvarpr nodeagepr popsizepr popvarpr sampleprob
    samplestrat speciationpr tk02varpr treeagepr""".split()
)
_OF_MCMC = frozenset(
    """allchains allcomps append autotune burnin burninfrac checkfreq checkpoint data diagnfreq
    diagnstat filename mcmcdiagn minpartfreq nchains ngen nperts nruns nswaps ordertaxa printall
    printfreq printmax redirect relburnin reweight runidseed samplefreq savebrlens savetrees seed
    startingtrees startparams starttree stoprule stopval swapadjacent swapfreq swapseed temp
    tunefreq""".split()
)
_OF_SS = _OF_MCMC | {"alpha", "burninss", "fromprior", "nsteps"}
_OF_LINK = frozenset(
    """aamodel bmbranchrates bmvar brlens correlation cppevents cppmultdev cpprate extinctionrate
    fossilizationrate growthrate ibrbranchlens ibrvar igrbranchrates igrvar mixedbrchrates mixedvar
    mixturerates omega pinvar popsize ratemultiplier revmat shape speciationrate statefreq
    switchrates tk02branchrates tk02var topology tratio""".split()
)
OPTIONS = {
    "lset": frozenset(
        """applyto augment code coding covarion gibbsfreq nbetacat ngammacat nlnormcat nmixtcat nst
        nucmodel numm10betacats numm10gammacats omegavar parsmodel ploidy rates usegibbs""".split()
    ),
    "prset": CLOCK_PRIORS.union(
        """aamodelpr aarevmatpr applyto brlenspr browncorrpr brownscalepr codoncatfreqs covswitchpr
        m10betapr m10gammapr m3omegapr ny98omega1pr ny98omega3pr omegapr pinvarpr ratecorrpr ratepr
        revmatpr revratepr shapepr statefreqpr symdirihyperpr topologypr tratiopr""".split()
    ),
    "set": frozenset(
        """autoclose autoreplace beagledevice beaglefloattips beaglefreq beagleopenmp
        beagleprecision beagleresource beaglescaling beaglesse beaglethreadcount beaglethreads dir
        nowarnings npthreads partition precision quitonerror scientific seed speciespartition
        swapseed usebeagle userlevel""".split()
    ),
    **dict.fromkeys(["link", "unlink"], _OF_LINK),
    **dict.fromkeys(["mcmc", "mcmcp"], _OF_MCMC),
    **dict.fromkeys(["ss", "ssp"], _OF_SS),
}
