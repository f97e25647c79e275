//! The rational operations, morphisms and quotients.

use crate::{Budget, Builder, Letter, Nfa, Result, StateId, graph::Edge};

impl<L: Letter> Nfa<L> {
    /// Builds an automaton between one initial and one final state.
    fn enclosing(fill: impl FnOnce(&mut Builder<L>, StateId, StateId)) -> Self {
        let mut builder = Builder::new();
        let (start, end) = (builder.add_state(), builder.add_state());
        builder.set_initial(start);
        builder.set_final(end);
        fill(&mut builder, start, end);
        builder.build()
    }

    /// The empty language.
    pub fn empty() -> Self {
        Builder::new().build()
    }

    /// The language of one word.
    pub fn word(letters: impl IntoIterator<Item = L>) -> Self {
        Self::enclosing(|builder, start, end| builder.add_path(start, letters, end))
    }

    /// All words over these letters.
    pub fn universal(letters: impl IntoIterator<Item = L>) -> Self {
        let mut builder = Builder::new();
        let state = builder.add_state();
        builder.set_initial(state);
        builder.set_final(state);
        letters.into_iter().for_each(|letter| builder.add_transition(state, Some(letter), state));
        builder.build()
    }

    /// The words of either language: the two automata side by side.
    pub fn union(&self, other: &Self) -> Self {
        let (mut both, other) = (self.widened_for(other).into_owned(), other.widened_for(self));
        let offset = both.state_count() as u32;
        both.graph.initial.extend(other.graph.initial.iter().map(|state| state + offset));
        for state in other.graph.states() {
            let shift = |&edge: &Edge| Edge { target: edge.target + offset, ..edge };
            both.graph.edges.extend(other.graph.out(state).iter().map(shift));
            both.graph.close_state(other.graph.is_final(state));
        }
        both
    }

    /// The product: a word of this language, then a word of the other.
    ///
    /// ```
    /// # use forkwise_automata::Nfa;
    /// let bits = Nfa::word([0]).union(&Nfa::word([1])).star();
    /// assert!(Nfa::word([1]).concat(&bits).accepts(&[1, 0, 1]));
    /// ```
    pub fn concat(&self, other: &Self) -> Self {
        Self::enclosing(|builder, start, end| {
            let middle = builder.add_state();
            builder.add_automaton(start, self, middle);
            builder.add_automaton(middle, other, end);
        })
    }

    /// Any number of words of the language, one after another.
    pub fn star(&self) -> Self {
        Self::enclosing(|builder, start, end| {
            builder.add_automaton(start, self, start);
            builder.add_transition(start, None, end);
        })
    }

    /// The words read backwards. States keep their numbers.
    pub fn reverse(&self) -> Self {
        self.with_graph(self.graph.reverse())
    }

    /// The prefixes of the words.
    pub fn prefix_closure(&self) -> Self {
        let mut trim = self.clone().trim();
        trim.graph.finals.fill(true);
        trim
    }

    /// The words `v` such that `uv` is in the language for some `u` of `prefixes`.
    ///
    /// ```
    /// # use forkwise_automata::{Budget, Nfa};
    /// let stems = Nfa::from_regex("undo|redo|untie")?.left_quotient(&Nfa::from_regex("un")?, Budget::default())?;
    /// assert!(stems.is_equivalent(&Nfa::from_regex("do|tie")?, Budget::default())?.holds());
    /// # Ok::<(), forkwise_automata::Error>(())
    /// ```
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](crate::Error::Budget) if the work outgrows the budget.
    pub fn left_quotient(&self, prefixes: &Self, budget: Budget) -> Result<Self> {
        let (this, prefixes) = (self.widened_for(prefixes), prefixes.widened_for(self));
        let (_, pairs) = crate::product::intersection(&this.graph, &prefixes.graph, budget)?;
        let reached = pairs.into_iter().filter(|&(_, state)| prefixes.graph.is_final(state));
        Ok(this.between(reached.map(|(state, _)| StateId(state)), this.final_states()).trim())
    }

    /// The words `u` such that `uv` is in the language for some `v` of `suffixes`.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](crate::Error::Budget) if the work outgrows the budget.
    pub fn right_quotient(&self, suffixes: &Self, budget: Budget) -> Result<Self> {
        Ok(self.reverse().left_quotient(&suffixes.reverse(), budget)?.reverse())
    }

    /// The image under the morphism that replaces each letter by a word.
    ///
    /// ```
    /// # use forkwise_automata::Nfa;
    /// let unary = Nfa::word([2, 1]).morphism(|&count| vec!['|'; count]);
    /// assert!(unary.accepts(&['|'; 3]));
    /// ```
    pub fn morphism<M: Letter>(&self, image: impl FnMut(&L) -> Vec<M>) -> Nfa<M> {
        let images: Vec<Vec<M>> =
            std::iter::once(Vec::new()).chain(self.alphabet.iter().map(image)).collect();
        let mut builder = Builder::with_states_of(self);
        for (source, edge) in self.graph.all_edges() {
            builder.add_path(StateId(source), images[edge.label as usize].clone(), StateId(edge.target));
        }
        builder.build().with_letters(images.into_iter().flatten())
    }

    /// The words that a morphism, given as each letter with its image, sends into the language.
    ///
    /// # Errors
    ///
    /// [`Error::Budget`](crate::Error::Budget) if the work outgrows the budget.
    pub fn inverse_morphism<M: Letter>(
        &self,
        images: impl IntoIterator<Item = (M, Vec<L>)>,
        budget: Budget,
    ) -> Result<Nfa<M>> {
        let mut letters = Vec::new();
        let petals = Nfa::enclosing(|builder, start, end| {
            builder.add_transition(start, None, end);
            for (letter, image) in images {
                letters.push(letter.clone());
                let reads = image.into_iter().map(|read| (None, Some(read)));
                builder.add_path(start, std::iter::once((Some(letter), None)).chain(reads), start);
            }
        });
        let kept = |petal: Option<&(Option<M>, Option<L>)>, _: Option<&L>| petal.and_then(|p| p.0.clone());
        let inverse = petals.join(self, |petal| petal.1.as_ref(), |letter| Some(letter), kept, budget)?;
        Ok(inverse.trim().with_letters(letters))
    }
}
