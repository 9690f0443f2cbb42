//! Which fields must be solved for at once: the strongly connected parts of the graph of what each
//! reads. A dye is then solved after the flow, but a temperature that drives the flow with it.

use crate::fem::{Field, Medium, Stage, Term};
use crate::problem::Model;
use std::sync::Arc;

pub struct Group {
    pub fields: Vec<Field>,
    pub terms: Vec<(Medium, Arc<dyn Term>)>,
    /// If it has the flow and scalars, but no states: the flow alone, and the rest.
    pub blocks: Vec<Group>,
    pub is_linear: bool,
    /// Whether it would be linear without its terms' `among_numbers`.
    pub is_linear_on_grid: bool,
    /// The states that its terms read.
    pub reads_states: bool,
}

impl Group {
    pub fn has(&self, field: Field) -> bool {
        self.fields.contains(&field)
    }

    pub fn is_flow(&self) -> bool {
        self.has(Field::Velocity)
    }

    /// `Term::kinks`, of all its terms.
    pub fn kinks(&self, stage: &Stage) -> Vec<usize> {
        self.terms
            .iter()
            .flat_map(|(_, term)| term.kinks(stage))
            .collect()
    }

    /// Each comes after all that it reads, and the flow's is the first.
    pub fn all(model: &Model, terms: Vec<Box<dyn Term>>) -> Vec<Self> {
        let mut fields = Field::all(&model.problem);
        if model.problem.states.is_empty() {
            fields.retain(|&field| field != Field::States);
        }
        fields.retain(|field| {
            !matches!(
                field,
                Field::Drift | Field::Outline | Field::Volumes | Field::Displacement(_)
            )
        });
        let couplings: Vec<_> = terms.iter().map(|term| term.coupling(model)).collect();
        let index = |field: Field| {
            fields
                .iter()
                .position(|&own| own == field)
                .unwrap_or_default()
        };

        // Whether the row's field depends on the column's. A state's rate may read anything.
        let mut depends: Vec<Vec<bool>> = fields
            .iter()
            .map(|&field| vec![field == Field::States; fields.len()])
            .collect();
        depends[index(Field::Coordinates)][index(Field::Rates)] = true;
        depends[index(Field::Rates)][index(Field::Coordinates)] = true;
        for coupling in &couplings {
            for &row in &coupling.equations {
                for &column in coupling.equations.iter().chain(&coupling.nonlinear) {
                    depends[index(row)][index(column)] = true;
                }
            }
        }
        close_transitively(&mut depends);

        let mut order: Vec<usize> = (0..fields.len()).collect();
        order.sort_by_key(|&row| depends[row].iter().filter(|&&depends| depends).count());
        let mut groups: Vec<Self> = Vec::new();
        for row in order {
            if !groups.iter().any(|group| group.has(fields[row])) {
                let members = (0..fields.len())
                    .filter(|&other| other == row || (depends[row][other] && depends[other][row]));
                let fields: Vec<Field> = members.map(|member| fields[member]).collect();
                let is_linear = !fields.contains(&Field::States);
                groups.push(Self {
                    fields,
                    terms: Vec::new(),
                    blocks: Vec::new(),
                    is_linear,
                    is_linear_on_grid: is_linear,
                    reads_states: false,
                });
            }
        }
        for (term, coupling) in terms.into_iter().zip(couplings) {
            if let Some(group) = groups
                .iter_mut()
                .find(|group| group.has(coupling.equations[0]))
            {
                let is_linear = !coupling.nonlinear.iter().any(|&field| group.has(field));
                group.is_linear &= is_linear;
                group.is_linear_on_grid &= is_linear || coupling.is_linear_on_grid;
                group.reads_states |= coupling.nonlinear.contains(&Field::States);
                group.terms.push((coupling.medium, term.into()));
            }
        }
        groups[0].blocks = groups[0].split(model);
        groups
    }

    fn split(&self, model: &Model) -> Vec<Self> {
        let of_flow = |field: &Field| {
            matches!(
                field,
                Field::Velocity
                    | Field::Swirl
                    | Field::Pressure
                    | Field::Rates
                    | Field::Coordinates
                    | Field::FromAfar
                    | Field::Flexing(_)
                    | Field::Multiplier(_)
            ) || Field::OF_INTERFACES.contains(field)
        };
        if self.has(Field::States) || self.fields.iter().all(of_flow) {
            return Vec::new();
        }
        let block = |is_flow: bool| {
            let mut fields = self.fields.clone();
            fields.retain(|field| of_flow(field) == is_flow);
            let mut terms = self.terms.clone();
            terms.retain(|(_, term)| of_flow(&term.coupling(model).equations[0]) == is_flow);
            Self {
                fields,
                terms,
                blocks: Vec::new(),
                is_linear: false,
                is_linear_on_grid: false,
                reads_states: false,
            }
        };
        vec![block(true), block(false)]
    }

    /// Some terms of one medium that are linear in these fields.
    pub fn linear(fields: &[Field], terms: Vec<Box<dyn Term>>) -> Self {
        let terms = terms
            .into_iter()
            .map(|term| (Medium::Fluid, term.into()))
            .collect();
        Self {
            fields: fields.to_vec(),
            terms,
            blocks: Vec::new(),
            is_linear: true,
            is_linear_on_grid: true,
            reads_states: false,
        }
    }
}

/// Warshall's algorithm.
fn close_transitively(relation: &mut [Vec<bool>]) {
    for middle in 0..relation.len() {
        let beyond = relation[middle].clone();
        for row in relation.iter_mut().filter(|row| row[middle]) {
            for (entry, reached) in row.iter_mut().zip(&beyond) {
                *entry |= reached;
            }
        }
    }
}
